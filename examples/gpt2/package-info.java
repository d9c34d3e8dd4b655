/**
 * GPT-2, run from a quantized folder: an example of how to build on latq's public API.
 *
 * <p>Only {@link gpt2.Weights} knows of codes. {@link gpt2.Gpt2} is the model, {@link gpt2.Cache}
 * is the state of one text, and {@link gpt2.Generate} is the command.
 */
package gpt2;
