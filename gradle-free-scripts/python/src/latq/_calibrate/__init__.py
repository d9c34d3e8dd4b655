"""`latq calibrate`. Only `command` can be imported without torch and transformers."""
