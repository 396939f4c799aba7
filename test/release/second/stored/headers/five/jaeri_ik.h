/* Every inverse-kinematics solution of one arm. Written by `jaeri-ik export`.
 *
 * A pose is 16 numbers: the tip in the base's frame, 4 x 4, row by row, in metres.
 * A rotation that rounding has spoilt by up to 0.005 is taken as the nearest true one.
 * A posture is JAERI_IK_JOINTS numbers: radians, or metres for a rail.
 * No call allocates or keeps any state, so any number of threads may call at once.
 */
#ifndef JAERI_IK_H
#define JAERI_IK_H

#define JAERI_IK_INTERFACE 1 /* goes up when a call changes */

#define JAERI_IK_ARM "five"
#define JAERI_IK_BASE "base_link"
#define JAERI_IK_TIP "tool0"
#define JAERI_IK_JOINTS 5
#define JAERI_IK_JOINT_NAMES {"joint1", "joint2", "joint3", "joint4", "joint5"}
#define JAERI_IK_MOST 8000 /* no pose has more rows */
#define JAERI_IK_PROCESSOR "x86_64 with AVX2 FMA BMI2"

/* What a call returns in place of a count. It has then written nothing. */
#define JAERI_IK_BAD_INPUT (-1)       /* NULL, NaN, most < 0, an angle past 1e5, a pose not rigid */
#define JAERI_IK_WRONG_PROCESSOR (-2) /* this one lacks instructions of JAERI_IK_PROCESSOR */
#define JAERI_IK_FAILED (-3)          /* a fault of the solver's own */

#ifdef __cplusplus
extern "C" {
#endif

/* Writes at most `most` postures to `rows`, nearest the seed first; returns how many.
 * Each is within the joint limits, in its turn nearest the seed, and within 1e-9 of the pose.
 * An arm with a spare joint has infinitely many, and these are samples about 0.5 apart. */
int jaeri_ik_solve(const double *pose, const double *seed, double *rows, int most);

/* The same, within the postures `lower` and `upper` too. They may be infinite, and cannot widen
 * the arm's limits. If `dense` is not 0, samples are ten times as close. */
int jaeri_ik_solve_within(const double *pose, const double *seed, const double *lower,
                          const double *upper, int dense, double *rows, int most);

/* Writes the one solution that a few steps of Newton's method reach from the seed, within the
 * same bounds, and returns 1; or returns 0, though there may be solutions. It is for following a
 * path with a spare joint, where it is far faster than the calls above. */
int jaeri_ik_refine(const double *pose, const double *seed, const double *lower,
                    const double *upper, double *posture);

/* Writes the pose of a posture, whatever the limits; returns 1. */
int jaeri_ik_fk(const double *posture, double *pose);

/* The macros' values, for a program that uses dlopen. */
int jaeri_ik_interface(void);
int jaeri_ik_joints(void);
int jaeri_ik_most(void);
const char *jaeri_ik_joint_name(int joint); /* from 0; NULL if there is no such joint */

#ifdef __cplusplus
}
#endif
#endif
