capacity     {{capacity}}
quick_share  {{quick_share}}
quick_days   {{quick_days}}
slow_days    {{slow_days:.3f}}
