package dev.latq.internal.text.value;

import dev.latq.internal.text.MarkedText;

/** What the filter "safe" gives: a string that escapes for HTML whatever is added to it. */
record Safe(MarkedText text) {}
