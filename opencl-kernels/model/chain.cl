// One token's run of feeds, activates and products of one layout, as a single launch. x86 forms
// only: there a launch costs as much as a small product, and the cores sleep between two.
// Java: Chain, Chains.
//
// A link stands for a launch, and a task for one of its work-groups. Tasks are numbered through
// all links, and one is claimed only once all earlier links are done. So a work-group waits only
// for others that are at work, in whatever order the driver runs them.

#include "../common/host.cl"

// The kernels become functions. All but the product are the one work-group of their launch.
#if VECTOR_BITS > 0
#define local private
#define get_group_id(dimension) 0
#define get_num_groups(dimension) 1
#endif

#include "../common/lanes.cl"

#if VECTOR_BITS > 0
#undef KERNEL
#define KERNEL INLINE void
#endif

#include "../products/activate.cl"
#include "feed.cl"

#if VECTOR_BITS > 0
#undef get_group_id
#define get_group_id(dimension) task
#undef PRODUCT
#define PRODUCT(...) multiplyTask(int task, __VA_ARGS__)
#endif

#include "../products/product.cl"

#if VECTOR_BITS > 0
#undef get_group_id
#undef get_num_groups
#undef KERNEL
#define KERNEL kernel __attribute__((reqd_work_group_size(1, 1, 1), min_vector_width(512))) void

// One that has waited this long leaves the rest to the others, and its core to other programs.
#define MOST_SPINS 8192

enum { FEED, ACTIVATE, MULTIPLY };

// Each has a cache line. All are zero between launches.
enum { CLAIMED = 0, DONE = 16, GONE = 32 };

typedef union {
  global void *p;
  int i;
  int4 i4;
  float4 f4;
} Argument;

typedef struct {
  int kind, first, end, unused;
  Argument a[LINK_ARGUMENTS];
} Link;

INLINE void runTasks(global const Link *link, int first, int end) {
  global const Argument *a = link->a;
  if (link->kind == FEED) {
    feed(a[0].p, a[1].p, a[2].p, a[3].p, a[4].p, a[5].f4, a[6].i4, a[7].i, a[8].p, a[9].p, a[10].p,
         a[11].p, a[12].p, a[13].i4, a[14].p, a[15].p, a[16].i4, a[17].i4, a[18].i4, a[19].i4,
         a[20].i4, a[21].f4, a[22].p, a[23].i, a[24].p);
  } else if (link->kind == ACTIVATE) {
    activate(a[0].p, a[1].i, a[2].i, a[3].i, a[4].i, a[5].i, a[6].p, a[7].p, a[8].p, a[9].p,
             a[10].p, a[11].i4, a[12].p, a[13].p, a[14].i4, a[15].i4, a[16].i4, a[17].i4, a[18].i4,
             a[19].f4, a[20].p, a[21].i, a[22].p);
  } else {
    ROLLED for (int task = first; task < end; task++) {
      multiplyTask(task, a[0].p, a[1].p, a[2].p, a[3].p, a[4].p, a[5].p, a[6].p, a[7].p, a[8].p,
                   a[9].i4, a[10].i4, a[11].i4, a[12].i4, a[13].i4, a[14].i4, a[15].i4, a[16].i4,
                   a[17].p, a[18].i, a[19].p, a[20].i, a[21].i);
    }
  }
}

INLINE int current(global int *counter) { return __atomic_load_n(counter, __ATOMIC_ACQUIRE); }

KERNEL chain(global const Link *links, int tasks, global int *counters) {
  int workGroups = get_num_groups(0), spins = 0;
  for (int next; (next = current(counters + CLAIMED)) < tasks && spins < MOST_SPINS;) {
    while (next >= links->end) links++;
    if (current(counters + DONE) < links->first) {
      __builtin_ia32_pause();
      spins++;
      continue;
    }
    // Long runs read memory best, and short ones at the end let all finish together.
    int count = 1 + (links->end - next - 1) / (2 * workGroups);
    if (__sync_bool_compare_and_swap(counters + CLAIMED, next, next + count)) {
      runTasks(links, next - links->first, next - links->first + count);
      __sync_fetch_and_add(counters + DONE, count);
      spins = 0;
    }
  }
  if (__sync_add_and_fetch(counters + GONE, 1) == workGroups) {
    counters[CLAIMED] = counters[DONE] = counters[GONE] = 0;
  }
}
#endif
