"""What runs in the web server. It holds no data, and hands every question to a worker process."""
