/* Makes every call for the poses and seeds on its input, on a thread with a stack of each size in
 * kB that it is given. The stack ends in one guard page, with painted memory beyond that.
 * It prints for each size how that ended, the bytes of stack used, and the bytes spoilt beyond. */
#define _GNU_SOURCE
#include <assert.h>
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "jaeri_ik.h"

enum { JOINTS = JAERI_IK_JOINTS, MEMORY = 2 << 20, PAINT = 0xA5 };
enum { SOLVED, UNSOLVED, GUARD, ELSEWHERE };
static struct {
  double pose[16], seed[JOINTS];
} asked[2000];
static double rows[JAERI_IK_MOST][JOINTS], lower[JOINTS], upper[JOINTS];
static unsigned char *guard, handlers_stack[1 << 16];
static size_t total, page;

static void on_fault(int signal, siginfo_t* fault, void* context) {
  (void)signal, (void)context;
  _exit((size_t)((unsigned char*)fault->si_addr - guard) < page ? GUARD : ELSEWHERE);
}

static void* call_all(void* unused) {
  sigaltstack(&(stack_t){.ss_sp = handlers_stack, .ss_size = sizeof handlers_stack}, NULL);
  for (size_t k = 0; k < total; k++) {
    double *pose = asked[k].pose, *seed = asked[k].seed, reached[16];
    if (jaeri_ik_refine(pose, seed, lower, upper, *rows) < 0) _exit(UNSOLVED);
    for (int way = 0; way < 4; way++) {
      const int dense = way / 2, most = way % 2 ? JAERI_IK_MOST : 1;
      if (jaeri_ik_solve_within(pose, seed, lower, upper, dense, *rows, most) < 1) _exit(UNSOLVED);
      jaeri_ik_fk(*rows, reached);
      for (int n = 0; n < 16; n++)
        if (!(fabs(reached[n] - pose[n]) < 1e-8)) _exit(UNSOLVED);
    }
  }
  return unused;
}

static void run_on_thread(unsigned char* memory) {
  pthread_t thread;
  pthread_attr_t attributes;
  const struct sigaction action = {.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO | SA_ONSTACK};
  assert(!sigaction(SIGSEGV, &action, NULL) && !mprotect(guard, page, PROT_NONE));
  assert(!pthread_attr_init(&attributes) && !pthread_attr_setstack(&attributes, memory, MEMORY));
  assert(!pthread_create(&thread, &attributes, call_all, NULL) && !pthread_join(thread, NULL));
  _exit(SOLVED);
}

int main(int count, char** sizes) {
  total = fread(asked, sizeof *asked, sizeof asked / sizeof *asked, stdin);
  page = sysconf(_SC_PAGESIZE);
  for (int joint = 0; joint < JOINTS; joint++) lower[joint] = -INFINITY, upper[joint] = INFINITY;
  unsigned char* memory =
      mmap(NULL, MEMORY, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  for (int k = 1; k < count; k++) {
    memset(memory, PAINT, MEMORY);
    guard = memory + (MEMORY - 1024 * atoi(sizes[k])) / page * page - page;
    if (fork() == 0) run_on_thread(memory);
    int status, spoilt = 0;
    assert(wait(&status) > 0 && WIFEXITED(status));
    unsigned char* deepest = guard;
    while (*deepest == PAINT) deepest++;
    for (unsigned char* byte = memory; byte < guard; byte++) spoilt += *byte != PAINT;
    const char* const endings[] = {"solved", "unsolved", "guard", "elsewhere"};
    printf("%s %td %d\n", endings[WEXITSTATUS(status)], memory + MEMORY - deepest, spoilt);
  }
  return 0;
}
