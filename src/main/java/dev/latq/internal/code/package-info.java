/** What every code tells the rest of latq, and nothing that only one code needs. */
package dev.latq.internal.code;
