/** OpenCL's objects, one class each. Nothing else uses JOCL or JNA. */
package dev.latq.internal.device.driver;
