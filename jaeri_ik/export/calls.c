/* The calls of jaeri_ik.h. They check arguments and pass them on: the kernels do the kinematics. */
#include <math.h>
#include <stdint.h>
#include <string.h>

#include "jaeri_ik.h"
#include "records.h" /* the arm's data and the kernels' constants, from sources.py */

enum { JOINTS = JAERI_IK_JOINTS, POSTURE = JOINTS * sizeof(double) /* bytes */ };
typedef int64_t Size;

/* An array is a pointer, then its sizes. The Python function of each name says the rest. */
int64_t kernel_forward(const void* geometry, Size, const double* q, Size, double* pose, Size, Size);
int64_t kernel_refine(const void* linkages, Size, const double* pose, Size, Size, double* q, Size);
int64_t kernel_solve_poses(const void* chains, Size, const double* poses, Size, Size, Size,
                           const double* seed, Size, int64_t limit_mode, int64_t careful,
                           double* rows, Size, Size, int64_t* outcomes, Size);
int64_t kernel_solve_linkage(const void* linkages, Size, const void* cores, Size,
                             const void* chains, Size, const double* pose, Size, Size,
                             const double* seed, Size, double spacing,
                             double* rows, Size, Size, double* miss, Size);

static int can_run(void) {
#if NEEDS_AVX2
  __builtin_cpu_init();
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
         __builtin_cpu_supports("bmi2");
#else
  return 1;
#endif
}

static int is_posture(const double* q) {
  int valid = q != NULL;
  for (int joint = 0; valid && joint < JOINTS; joint++) valid = fabs(q[joint]) <= MAX_ANGLE;
  return valid;
}

/* The arm's limits within a call's. Returns an error code, 0 if nothing is left, or else 1. */
static int narrow(const double* lower, const double* upper, double* least, double* greatest) {
  if (!lower || !upper) return JAERI_IK_BAD_INPUT;
  int any = 1;
  for (int joint = 0; joint < JOINTS; joint++) {
    if (!(lower[joint] <= MAX_ANGLE && upper[joint] >= -MAX_ANGLE)) return JAERI_IK_BAD_INPUT;
    least[joint] = lower[joint] > LOWER[joint] ? lower[joint] : LOWER[joint];
    greatest[joint] = upper[joint] < UPPER[joint] ? upper[joint] : UPPER[joint];
    any &= least[joint] <= greatest[joint];
  }
  return any;
}

/* Declares `copy`: a record with `least` and `greatest` as its limits, which are at these words. */
#define LIMITED_COPY(record, lower_at, upper_at) \
  uint64_t copy[sizeof record / 8];              \
  memcpy(copy, record, sizeof copy);             \
  memcpy(copy + lower_at, least, POSTURE);       \
  memcpy(copy + upper_at, greatest, POSTURE)

/* A count or an error code. A kernel's other negative outcomes say why there is no solution. */
static int count_of(int64_t outcome) {
  if (outcome == RAISED) return JAERI_IK_FAILED;
  if (outcome == MALFORMED) return JAERI_IK_BAD_INPUT;
  return outcome < 0 ? 0 : (int)outcome;
}

#if IS_CHAIN
static int solve(const double* pose, const double* seed, const double* least,
                 const double* greatest, int dense, double* rows, int most) {
  (void)dense;
  LIMITED_COPY(CHAINS, CHAIN_LOWER, CHAIN_UPPER);
  double found[ROOM][COLUMNS];
  int64_t outcome = RAISED;
  kernel_solve_poses(copy, 1, pose, 1, 4, 4, seed, JOINTS, ENFORCE, 1, *found, ROOM, COLUMNS,
                     &outcome, 1);
  const int count = count_of(outcome < most ? outcome : most);
  for (int row = 0; row < count; row++) memcpy(rows + row * JOINTS, found[row], POSTURE);
  return count;
}
#else
/* Thousands of samples do not fit on a stack. The kernel keeps the nearest that it has room for,
 * so it gathers them in the caller's rows; or here, if that gives it more room. */
static int solve(const double* pose, const double* seed, const double* least,
                 const double* greatest, int dense, double* rows, int most) {
  enum { OWN_ROOM = 256 };
  LIMITED_COPY(LINKAGES, LINKAGE_LOWER, LINKAGE_UPPER);
  int movable = 0;
  for (int joint = 0; joint < JOINTS; joint++) movable += least[joint] < greatest[joint];
  const double spacing = movable <= RANK ? 0.0 : dense ? CLOSER : SPACING;
  double own[OWN_ROOM][JOINTS], miss[COLUMNS];
  double* const found = most > OWN_ROOM ? rows : *own;
  const int wanted = dense ? JAERI_IK_MOST : ROOM;
  const int room = found != rows ? OWN_ROOM : most < wanted ? most : wanted;
  const int64_t outcome =
      kernel_solve_linkage(copy, 1, CORES, 1, CHAINS, CHAIN_COUNT, pose, 4, 4, seed, JOINTS,
                           spacing, found, room, JOINTS, miss, COLUMNS);
  const int count = count_of(outcome < most ? outcome : most);
  if (found != rows && count > 0) memcpy(rows, found, count * POSTURE);
  return count;
}
#endif

int jaeri_ik_solve_within(const double* pose, const double* seed, const double* lower,
                          const double* upper, int dense, double* rows, int most) {
  if (!can_run()) return JAERI_IK_WRONG_PROCESSOR;
  if (!pose || !is_posture(seed) || !rows || most < 0) return JAERI_IK_BAD_INPUT;
  double least[JOINTS], greatest[JOINTS];
  const int any = narrow(lower, upper, least, greatest);
  return any > 0 ? solve(pose, seed, least, greatest, dense, rows, most) : any;
}

int jaeri_ik_refine(const double* pose, const double* seed, const double* lower,
                    const double* upper, double* posture) {
  if (!can_run()) return JAERI_IK_WRONG_PROCESSOR;
  if (!pose || !is_posture(seed) || !posture) return JAERI_IK_BAD_INPUT;
  double least[JOINTS], greatest[JOINTS], q[JOINTS];
  int count = narrow(lower, upper, least, greatest);
  if (count <= 0) return count;
  LIMITED_COPY(LINKAGES, LINKAGE_LOWER, LINKAGE_UPPER);
  memcpy(q, seed, sizeof q);
  count = count_of(kernel_refine(copy, 1, pose, 4, 4, q, JOINTS));
  if (count > 0) memcpy(posture, q, sizeof q);
  return count;
}

int jaeri_ik_solve(const double* pose, const double* seed, double* rows, int most) {
  return jaeri_ik_solve_within(pose, seed, LOWER, UPPER, 0, rows, most);
}

int jaeri_ik_fk(const double* posture, double* pose) {
  if (!can_run()) return JAERI_IK_WRONG_PROCESSOR;
  if (!is_posture(posture) || !pose) return JAERI_IK_BAD_INPUT;
  return count_of(kernel_forward(GEOMETRY, 1, posture, JOINTS, pose, 4, 4));
}

int jaeri_ik_interface(void) { return JAERI_IK_INTERFACE; }
int jaeri_ik_joints(void) { return JOINTS; }
int jaeri_ik_most(void) { return JAERI_IK_MOST; }

const char* jaeri_ik_joint_name(int joint) {
  static const char* const names[] = JAERI_IK_JOINT_NAMES;
  return joint >= 0 && joint < JOINTS ? names[joint] : NULL;
}
