/** What latq measures about itself: its speed, and the published example. */
package dev.latq.internal.measure;
