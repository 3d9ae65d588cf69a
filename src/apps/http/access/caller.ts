import { z } from 'zod';

/** Who sent a request. All of it becomes part of the context of the runs that they start. */
export interface Caller {
  /** They reach only this tenant's runs, threads and schedules. With none, only those that have no tenant. */
  tenantId?: string;
  userId?: string;
  /** What a question's `roles` are matched with. The role `admin` may also edit, fork, pause, resume and delete. */
  role?: string;
  /** With `signal:paid` among them, the caller may send the signal `paid`. */
  permissions?: readonly string[];
}

export const ADMIN = 'admin';

const name = z
  .string()
  .min(1)
  .max(256)
  .regex(/^(?=.*\S)[^\p{Cc}\p{Cs}]*$/u, 'must be one line that is not blank')
  .optional();

/** Strict, because a misspelt `tenantId` would put all tenants together. */
export const callerSchema = z.strictObject({
  tenantId: name,
  userId: name,
  role: name,
  permissions: z.array(z.string()).optional(),
});
