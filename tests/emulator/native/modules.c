/* Loads PTX: saves it under its hash, has build.py compile it unless it already has, and opens the result. */
#include <dlfcn.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "device.h"

struct Module {
    char ptx_path[PATH_MAX];
    size_t entry_count;
    Entry *entries;
    const Symbol *symbols;
    uint8_t *variables;
};

static Module **loaded;
static size_t loaded_count;

static uint64_t fnv_hash(const char *text) {
    uint64_t hash = 0xCBF29CE484222325;
    for (; *text; text++)
        hash = (hash ^ (uint8_t)*text) * 0x100000001B3;
    return hash;
}

static bool write_atomically(const char *path, const char *text) {
    char draft[PATH_MAX + 8];
    snprintf(draft, sizeof draft, "%s.XXXXXX", path);
    FILE *file = fdopen(mkstemp(draft), "w");
    if (!file)
        return false;
    bool is_written = fputs(text, file) >= 0;
    return fclose(file) == 0 && is_written && rename(draft, path) == 0;
}

static Status compile(const char *ptx, const char *ptx_path) {
    if (!write_atomically(ptx_path, ptx))
        return complain(CUDA_ERROR_INVALID_PTX, "cannot write %s: %m", ptx_path);
    char command[2 * PATH_MAX], output[1024] = "";
    snprintf(command, sizeof command, "%s %s 2>&1", getenv("TPR_EMULATOR_COMPILER"), basename(ptx_path));
    FILE *compiler = popen(command, "r");
    if (!compiler)
        return complain(CUDA_ERROR_INVALID_PTX, "cannot run %s: %m", command);
    output[fread(output, 1, sizeof output - 1, compiler)] = '\0';
    return pclose(compiler) == 0 ? CUDA_SUCCESS : complain(CUDA_ERROR_INVALID_PTX, "%s", output);
}

/* Compiled code holds no names, so that it serves whatever Taichi calls a kernel. They are listed apart. */
static Status open_compiled(Module *module, FILE *listing) {
    char word[PATH_MAX] = "";
    void *library = fscanf(listing, "%4095[^\n]", word) == 1 ? dlopen(word, RTLD_NOW) : NULL;
    const Kernel *kernels = library ? dlsym(library, "kernels") : NULL;
    if (!kernels)
        return complain(CUDA_ERROR_INVALID_PTX, "cannot open %s: %s", word, dlerror());
    const Variables *variables = dlsym(library, "variables");
    module->symbols = variables->symbols;
    if (variables->size) {
        if (allocate((void **)&module->variables, variables->size) != CUDA_SUCCESS)
            return CUDA_ERROR_OUT_OF_MEMORY;
        memcpy(module->variables, variables->initial, variables->size);
    }
    for (size_t i = 0; fscanf(listing, "%4095s", word) == 1; i++) {
        module->entries = realloc(module->entries, ++module->entry_count * sizeof(Entry));
        module->entries[i] = (Entry){strdup(word), &kernels[i], module->ptx_path, module->variables};
    }
    return CUDA_SUCCESS;
}

static Status fill_module(Module *module, const char *ptx) {
    const char *folder = getenv("TPR_EMULATOR_FOLDER");
    uint64_t hash = fnv_hash(ptx);
    char listing_path[PATH_MAX];
    snprintf(module->ptx_path, PATH_MAX, "%s/%016lx.ptx", folder, hash);
    snprintf(listing_path, PATH_MAX, "%s/%016lx.kernels", folder, hash);
    if (access(listing_path, R_OK) != 0 && compile(ptx, module->ptx_path) != CUDA_SUCCESS)
        return CUDA_ERROR_INVALID_PTX;
    FILE *listing = fopen(listing_path, "r");
    if (!listing)
        return complain(CUDA_ERROR_INVALID_PTX, "cannot read %s: %m", listing_path);
    Status status = open_compiled(module, listing);
    fclose(listing);
    return status;
}

Status load_module(Module **result, const char *ptx) {
    Module *module = calloc(1, sizeof *module);
    Status status = fill_module(module, ptx);
    if (status != CUDA_SUCCESS) {
        free(module);
        return status;
    }
    loaded = realloc(loaded, (loaded_count + 1) * sizeof *loaded);
    *result = loaded[loaded_count++] = module;
    return CUDA_SUCCESS;
}

void unload_module(Module *module) {
    if (module->variables)
        release(module->variables);
    module->variables = NULL;
}

Status find_variable(void **address, const Module *module, const char *name) {
    for (const Symbol *symbol = module->symbols; symbol->name; symbol++)
        if (strcmp(symbol->name, name) == 0) {
            *address = module->variables + symbol->offset;
            return CUDA_SUCCESS;
        }
    return CUDA_ERROR_NOT_FOUND;
}

Status find_entry(const Entry **entry, const Module *module, const char *name) {
    for (size_t i = 0; i < module->entry_count; i++)
        if (strcmp(module->entries[i].name, name) == 0) {
            *entry = &module->entries[i];
            return CUDA_SUCCESS;
        }
    return CUDA_ERROR_NOT_FOUND;
}

const char *emulator_module(size_t index) { return index < loaded_count ? loaded[index]->ptx_path : NULL; }
