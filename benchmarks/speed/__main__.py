import contextlib
import sys
import tempfile

from benchmarks.speed import in_process, inside_a_trial, whole_process

MEASURES = {
    measure.__name__: measure
    for measure in (
        in_process.minimize,
        whole_process.start_up,
        whole_process.paper_cases,
        whole_process.two_workers,
        whole_process.growth,
        inside_a_trial.many_slots,
        inside_a_trial.look_ahead,
        inside_a_trial.swat,
    )
}

if __name__ == "__main__":
    names = sys.argv[1:] or list(MEASURES)
    if not set(names) <= set(MEASURES):
        sys.exit(f"Choose from: {', '.join(MEASURES)}")
    for name in names:
        print(f"{name}:", flush=True)
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            for line in MEASURES[name]():
                print(f"  {line}", flush=True)
