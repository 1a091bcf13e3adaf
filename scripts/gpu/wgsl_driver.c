// The Vulkan driver $REAL_DRIVER, but without Vulkan's memory model. A build with `vulkan` compiles to SPIR-V
// wherever a driver has that, also for `wgpu`. Through this one it compiles to WGSL, as a build with `wgpu` alone does.

#include <dlfcn.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { MEMORY_MODEL_FEATURES = 1000211000 };

struct features { int type; struct features *next; uint32_t first; };

static void (*real_features)(void *, struct features *);

static void *real(const char *name) { return dlsym(dlopen(getenv("REAL_DRIVER"), RTLD_NOW), name); }

static void fewer_features(void *device, struct features *chain) {
    real_features(device, chain);
    for (; chain; chain = chain->next) {
        if (chain->type == MEMORY_MODEL_FEATURES) chain->first = 0;
    }
}

int vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *version) {
    return ((int (*)(uint32_t *))real(__func__))(version);
}

void *vk_icdGetInstanceProcAddr(void *instance, const char *name) {
    void *found = ((void *(*)(void *, const char *))real(__func__))(instance, name);
    if (!found || !strstr(name, "vkGetPhysicalDeviceFeatures2")) return found;
    real_features = found;
    return fewer_features;
}
