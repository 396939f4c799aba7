/* A user's program. It reads a pose and a seed at a time, as raw doubles, and for each writes the
 * count, the rows and their poses. It also repeats the calls on threads, and with bad arguments. */
#include <assert.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>

#include "jaeri_ik.h"

enum { JOINTS = JAERI_IK_JOINTS, THREADS = 4, STACK = 128 * 1024 };
static struct {
  double pose[16], seed[JOINTS];
} asked[2000];
static double first_rows[2000][JOINTS], rows[JAERI_IK_MOST][JOINTS];
static int counts[2000], total;
static const double UNTOUCHED = 777.0;

/* With room for one row, on a stack of the size that the manual asks for. */
static void* solve_all_again(void* unused) {
  for (int k = 0; k < total; k++) {
    double two[2][JOINTS] = {{UNTOUCHED}, {UNTOUCHED}};
    int count = jaeri_ik_solve(asked[k].pose, asked[k].seed, *two, 1);
    assert(count == (counts[k] > 0 ? 1 : counts[k]) && two[1][0] == UNTOUCHED);
    assert(count < 1 || memcmp(two[0], first_rows[k], sizeof two[0]) == 0);
  }
  return unused;
}

static void misuse(double* pose, double* seed) {
  double lower[JOINTS], upper[JOINTS], reached[16];
  for (int joint = 0; joint < JOINTS; joint++) lower[joint] = -INFINITY, upper[joint] = INFINITY;
  rows[0][0] = UNTOUCHED;
  const double spoilt[] = {NAN, INFINITY, -INFINITY};
  for (int k = 0; k < 3 * (16 + JOINTS); k++) {
    double *value = k / 3 < 16 ? pose + k / 3 : seed + k / 3 - 16, before = *value;
    *value = spoilt[k % 3];
    assert(jaeri_ik_solve(pose, seed, *rows, 1) == JAERI_IK_BAD_INPUT);
    assert(jaeri_ik_refine(pose, seed, lower, upper, *rows) == JAERI_IK_BAD_INPUT);
    assert(k / 3 < 16 || jaeri_ik_fk(seed, reached) == JAERI_IK_BAD_INPUT);
    *value = before;
  }
  assert(jaeri_ik_solve(NULL, seed, *rows, 1) == JAERI_IK_BAD_INPUT);
  assert(jaeri_ik_solve(pose, NULL, *rows, 1) == JAERI_IK_BAD_INPUT);
  assert(jaeri_ik_solve(pose, seed, NULL, 1) == JAERI_IK_BAD_INPUT);
  assert(jaeri_ik_solve(pose, seed, *rows, -1) == JAERI_IK_BAD_INPUT);
  assert(jaeri_ik_solve(pose, seed, *rows, 0) == 0);
  assert(jaeri_ik_fk(seed, NULL) == JAERI_IK_BAD_INPUT);
  lower[1] = NAN;
  assert(jaeri_ik_solve_within(pose, seed, lower, upper, 0, *rows, 1) == JAERI_IK_BAD_INPUT);
  lower[1] = 1.0, upper[1] = 0.0;
  assert(jaeri_ik_solve_within(pose, seed, lower, upper, 0, *rows, 1) == 0);
  lower[1] = -INFINITY, upper[1] = INFINITY, pose[3] = 1e300;
  assert(jaeri_ik_refine(pose, seed, lower, upper, *rows) == 0);
  assert(jaeri_ik_solve(pose, seed, *rows, 1) == 0);
  pose[3] = 0.0, pose[0] += 0.5;
  assert(jaeri_ik_solve(pose, seed, *rows, 1) == JAERI_IK_BAD_INPUT);
  assert(rows[0][0] == UNTOUCHED);
  assert(jaeri_ik_joint_name(JOINTS - 1) && !jaeri_ik_joint_name(JOINTS) &&
         !jaeri_ik_joint_name(-1));
}

int main(void) {
  total = (int)fread(asked, sizeof *asked, sizeof asked / sizeof *asked, stdin);
  for (int k = 0; k < total; k++) {
    double count = counts[k] = jaeri_ik_solve(asked[k].pose, asked[k].seed, *rows, JAERI_IK_MOST);
    memcpy(first_rows[k], rows[0], sizeof rows[0]);
    fwrite(&count, sizeof count, 1, stdout);
    for (int row = 0; row < counts[k]; row++) {
      double pose[16];
      assert(jaeri_ik_fk(rows[row], pose) == 1);
      fwrite(rows[row], sizeof rows[row], 1, stdout);
      fwrite(pose, sizeof pose, 1, stdout);
    }
  }
  pthread_t threads[THREADS];
  pthread_attr_t small;
  pthread_attr_init(&small);
  pthread_attr_setstacksize(&small, STACK);
  for (int k = 0; k < THREADS; k++)
    assert(!pthread_create(threads + k, &small, solve_all_again, NULL));
  for (int k = 0; k < THREADS; k++) pthread_join(threads[k], NULL);
  misuse(asked[0].pose, asked[0].seed);
  return 0;
}
