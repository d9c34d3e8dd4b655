/** What a family of codes gives the rest of latq. */
package dev.latq.internal.family;
