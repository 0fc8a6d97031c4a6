"""The stores that studies leave behind: listing them, and finding the outdated and the unused."""
