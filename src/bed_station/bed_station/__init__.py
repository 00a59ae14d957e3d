"""What people look at: the night store, alerts, web page, reports and views."""
