// An OpenCL layer that gives a sound driver one fault, which the variable FAULT names.
//   abort-build, hang-build    in the build of a source that holds the text FAULT_AT
//   abort-launch, spin-launch  in the launch of the kernel FAULT_AT in the wide form
//   lose-upload, lose-download a transfer of a mebibyte or more is dropped, and only its event says so
//   lose-launch                the same for a large launch of the kernel FAULT_AT
//   no-pocl                    the device does not say that it is PoCL's
#define CL_TARGET_OPENCL_VERSION 300
#include <CL/cl_layer.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

// A self-check's transfers and launches are smaller.
#define LARGE_TRANSFER (1 << 20)
#define LARGE_LAUNCH 50000

static const struct _cl_icd_dispatch *driver;
static struct _cl_icd_dispatch hooks;

static int is(const char *fault) { return strcmp(getenv("FAULT"), fault) == 0; }

static void die(void) {
  fputs("the driver's last words\n", stderr);
  abort();
}

static cl_int lose(cl_command_queue queue, cl_event *event) {
  cl_context context;
  driver->clGetCommandQueueInfo(queue, CL_QUEUE_CONTEXT, sizeof context, &context, NULL);
  if (event != NULL) {
    *event = driver->clCreateUserEvent(context, NULL);
    driver->clSetUserEventStatus(*event, CL_OUT_OF_RESOURCES);
  }
  return CL_SUCCESS;
}

static cl_program createProgram(cl_context context, cl_uint count, const char **sources,
                                const size_t *lengths, cl_int *status) {
  if (strstr(sources[0], getenv("FAULT_AT")) != NULL) {
    if (is("abort-build")) die();
    while (is("hang-build")) sleep(1);
  }
  return driver->clCreateProgramWithSource(context, count, sources, lengths, status);
}

static cl_int launch(cl_command_queue queue, cl_kernel kernel, cl_uint dimensions,
                     const size_t *offset, const size_t *global, const size_t *local, cl_uint waits,
                     const cl_event *waitList, cl_event *event) {
  char name[64] = "";
  driver->clGetKernelInfo(kernel, CL_KERNEL_FUNCTION_NAME, sizeof name, name, NULL);
  if (strcmp(name, getenv("FAULT_AT")) == 0) {
    if (is("abort-launch") && local[0] == 1) die();
    while (is("spin-launch") && local[0] == 1) continue;
    if (is("lose-launch") && global[0] >= LARGE_LAUNCH) return lose(queue, event);
  }
  return driver->clEnqueueNDRangeKernel(queue, kernel, dimensions, offset, global, local, waits,
                                        waitList, event);
}

static cl_int upload(cl_command_queue queue, cl_mem to, cl_bool blocks, size_t offset, size_t size,
                     const void *from, cl_uint waits, const cl_event *waitList, cl_event *event) {
  if (is("lose-upload") && size >= LARGE_TRANSFER) return lose(queue, event);
  return driver->clEnqueueWriteBuffer(queue, to, blocks, offset, size, from, waits, waitList, event);
}

static cl_int download(cl_command_queue queue, cl_mem from, cl_bool blocks, size_t offset,
                       size_t size, void *to, cl_uint waits, const cl_event *waitList,
                       cl_event *event) {
  if (is("lose-download") && size >= LARGE_TRANSFER) return lose(queue, event);
  return driver->clEnqueueReadBuffer(queue, from, blocks, offset, size, to, waits, waitList, event);
}

static cl_int describe(cl_device_id device, cl_device_info question, size_t room, void *answer,
                       size_t *size) {
  cl_int status = driver->clGetDeviceInfo(device, question, room, answer, size);
  if (is("no-pocl") && question == CL_DEVICE_VERSION && answer != NULL) {
    size_t kept = strlen("OpenCL 3.0");
    memset((char *)answer + kept, ' ', room - kept - 1);
  }
  return status;
}

cl_int clGetLayerInfo(cl_layer_info question, size_t room, void *answer, size_t *size) {
  const cl_layer_api_version version = CL_LAYER_API_VERSION_100;
  if (question != CL_LAYER_API_VERSION) return CL_INVALID_VALUE;
  if (size != NULL) *size = sizeof version;
  if (answer != NULL && room >= sizeof version) memcpy(answer, &version, sizeof version);
  return CL_SUCCESS;
}

cl_int clInitLayer(cl_uint entries, const struct _cl_icd_dispatch *below, cl_uint *ownEntries,
                   const struct _cl_icd_dispatch **own) {
  driver = below;
  hooks.clCreateProgramWithSource = createProgram;
  hooks.clEnqueueNDRangeKernel = launch;
  hooks.clEnqueueWriteBuffer = upload;
  hooks.clEnqueueReadBuffer = download;
  hooks.clGetDeviceInfo = describe;
  *ownEntries = sizeof hooks / sizeof(void *);
  *own = &hooks;
  return CL_SUCCESS;
}
