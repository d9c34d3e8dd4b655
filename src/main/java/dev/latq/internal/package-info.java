/** All that is not the public API. It may change in any release. */
package dev.latq.internal;
