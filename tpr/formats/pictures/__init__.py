"""Pictures and volumes: read whole or in parts, through the usual libraries; and their masks."""
