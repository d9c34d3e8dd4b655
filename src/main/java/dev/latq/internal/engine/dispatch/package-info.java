/** Shares work among devices, and moves it when one fails or is full. */
package dev.latq.internal.engine.dispatch;
