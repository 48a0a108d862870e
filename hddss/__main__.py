from hddss.startup import start

start()
