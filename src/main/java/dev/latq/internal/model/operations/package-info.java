/** The operations of a language model: each one's specification beside its launch. */
package dev.latq.internal.model.operations;
