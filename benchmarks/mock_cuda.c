/* A libcuda with no GPU behind it: every call succeeds, memory is the host's, launches do nothing,
 * and each module's PTX is saved in $PTX_FOLDER. Enough for Taichi to compile kernels for CUDA. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SUCCEED(name) int name() { return 0; }
#define HANDLE(name) int name(void **handle) { *handle = &anything; return 0; }
static int anything;

SUCCEED(cuInit) SUCCEED(cuCtxSetCurrent) SUCCEED(cuCtxSetLimit) SUCCEED(cuLaunchKernel)
SUCCEED(cuStreamSynchronize) SUCCEED(cuEventSynchronize) SUCCEED(cuEventRecord) SUCCEED(cuEventDestroy)
SUCCEED(cuEventElapsedTime) SUCCEED(cuFuncGetAttribute) SUCCEED(cuFuncSetAttribute) SUCCEED(cuMemAdvise)
SUCCEED(cuMemPoolSetAttribute) SUCCEED(cuOccupancyMaxActiveBlocksPerMultiprocessor)
SUCCEED(cuImportExternalMemory) SUCCEED(cuExternalMemoryGetMappedBuffer) SUCCEED(cuSurfObjectCreate)
SUCCEED(cuExternalMemoryGetMappedMipmappedArray) SUCCEED(cuMipmappedArrayGetLevel)
SUCCEED(cuImportExternalSemaphore) SUCCEED(cuSignalExternalSemaphoresAsync)
SUCCEED(cuWaitExternalSemaphoresAsync) SUCCEED(cuMemsetD32_v2) SUCCEED(cuMemsetD8_v2)
HANDLE(cuCtxCreate_v2) HANDLE(cuCtxGetCurrent) HANDLE(cuDevicePrimaryCtxRetain) HANDLE(cuStreamCreate)
HANDLE(cuEventCreate) HANDLE(cuModuleGetFunction) HANDLE(cuDeviceGetDefaultMemPool)

int cuDriverGetVersion(int *version) { *version = 12000; return 0; }
int cuDeviceGetCount(int *count) { *count = 1; return 0; }
int cuDeviceGet(int *device) { *device = 0; return 0; }
int cuDeviceGetName(char *name, int length) { snprintf(name, length, "mock"); return 0; }
int cuGetErrorName(int error, const char **text) { *text = "mock"; return 0; }
int cuGetErrorString(int error, const char **text) { *text = "mock"; return 0; }
int cuMemGetInfo_v2(size_t *spare, size_t *total) { *spare = *total = (size_t)8 << 30; return 0; }
int cuPointerGetAttribute(unsigned *value) { *value = 2; /* device memory: nothing is copied */ return 0; }

int cuDeviceGetAttribute(int *value, int attribute) {
    switch (attribute) {
    case 2: *value = 1024; break;  /* threads in a block */
    case 16: *value = 40; break;   /* multiprocessors */
    case 75: *value = 7; break;    /* compute capability 7.5 */
    case 76: *value = 5; break;
    case 106: *value = 16; break;  /* blocks on a multiprocessor */
    default: *value = 0;
    }
    return 0;
}

static int allocate(void **memory, size_t size) { return (*memory = calloc(1, size + 1)) ? 0 : 2; }
int cuMemAlloc_v2(void **memory, size_t size) { return allocate(memory, size); }
int cuMemAllocAsync(void **memory, size_t size) { return allocate(memory, size); }
int cuMemAllocManaged(void **memory, size_t size) { return allocate(memory, size); }
int cuMemFree_v2(void *memory) { free(memory); return 0; }
int cuMemFreeAsync(void *memory) { free(memory); return 0; }

#define COPY(name) int name(void *to, void *from, size_t size) { if (to && from) memmove(to, from, size); return 0; }
COPY(cuMemcpyHtoD_v2) COPY(cuMemcpyDtoH_v2) COPY(cuMemcpyDtoD_v2)
COPY(cuMemcpyHtoDAsync_v2) COPY(cuMemcpyDtoHAsync_v2)

int cuModuleLoadDataEx(void **module, const char *ptx) {
    static int count;
    char path[4096];
    snprintf(path, sizeof path, "%s/%04d.ptx", getenv("PTX_FOLDER"), count++);
    FILE *file = fopen(path, "w");
    if (!file) return 1;
    fputs(ptx, file);
    fclose(file);
    *module = &anything;
    return 0;
}
