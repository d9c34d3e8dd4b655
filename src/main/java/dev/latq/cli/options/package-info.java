/** The flags that the commands for language models share, as mixins. */
package dev.latq.cli.options;
