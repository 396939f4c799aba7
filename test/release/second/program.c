/* A user's program, which makes every call of the released header. */
#include <assert.h>
#include <math.h>
#include <string.h>

#include "jaeri_ik.h"

enum { JOINTS = JAERI_IK_JOINTS };
static double rows[JAERI_IK_MOST][JOINTS];

/* Today's header, too, must declare the calls and the codes so. */
int (*const solve)(const double*, const double*, double*, int) = jaeri_ik_solve;
int (*const solve_within)(const double*, const double*, const double*, const double*, int, double*,
                          int) = jaeri_ik_solve_within;
int (*const refine)(const double*, const double*, const double*, const double*,
                    double*) = jaeri_ik_refine;
int (*const fk)(const double*, double*) = jaeri_ik_fk;
_Static_assert(JAERI_IK_BAD_INPUT == -1 && JAERI_IK_WRONG_PROCESSOR == -2 && JAERI_IK_FAILED == -3,
               "the codes");

static int near(const double* a, const double* b, int count) {
  for (int k = 0; k < count; k++)
    if (!(fabs(a[k] - b[k]) < 1e-8)) return 0;
  return 1;
}

static int reaches(const double* posture, const double* pose) {
  double reached[16];
  return fk(posture, reached) == 1 && near(reached, pose, 16);
}

int main(void) {
  const char* const names[] = JAERI_IK_JOINT_NAMES;
  assert(jaeri_ik_interface() == JAERI_IK_INTERFACE && jaeri_ik_joints() == JOINTS);
  assert(jaeri_ik_most() == JAERI_IK_MOST && !jaeri_ik_joint_name(JOINTS));
  for (int k = 0; k < JOINTS; k++) assert(strcmp(jaeri_ik_joint_name(k), names[k]) == 0);
  assert(strlen(JAERI_IK_ARM JAERI_IK_BASE JAERI_IK_TIP JAERI_IK_PROCESSOR));

  /* The test defines these: a posture, and its pose row by row. */
  const double q[JOINTS] = {POSTURE}, pose[16] = {POSE};
  assert(reaches(q, pose));
  const int count = solve(pose, q, *rows, JAERI_IK_MOST);
  assert(count > 1 && near(rows[0], q, JOINTS));
  for (int row = 0; row < count; row++) assert(reaches(rows[row], pose));
  assert(solve(pose, q, *rows, 1) == 1);

  double lower[JOINTS], upper[JOINTS], seed[JOINTS], refined[JOINTS];
  for (int k = 0; k < JOINTS; k++) lower[k] = q[k] - 0.3, upper[k] = q[k] + 0.3;
  for (int k = 0; k < JOINTS; k++) seed[k] = q[k] + 0.01;
  const int sparse = solve_within(pose, q, lower, upper, 0, *rows, JAERI_IK_MOST);
  const int dense = solve_within(pose, q, lower, upper, 1, *rows, JAERI_IK_MOST);
  assert(0 < sparse && sparse < count && (JOINTS == 7 ? dense > sparse : dense == sparse));
  for (int row = 0; row < dense; row++)
    for (int k = 0; k < JOINTS; k++) assert(lower[k] <= rows[row][k] && rows[row][k] <= upper[k]);
  assert(refine(pose, seed, lower, upper, refined) == 1 && reaches(refined, pose));

  const double far[16] = {1, 0, 0, 50, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1};
  assert(solve(far, q, *rows, 1) == 0 && solve(NULL, q, *rows, 1) == JAERI_IK_BAD_INPUT);
  return 0;
}
