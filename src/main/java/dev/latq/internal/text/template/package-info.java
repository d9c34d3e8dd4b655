/** The part of Jinja that chat templates use, with the settings that transformers gives it. */
package dev.latq.internal.text.template;
