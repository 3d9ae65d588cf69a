import type { z } from 'zod';

/** Loads nothing of zod, so code in the sandbox may use it. */
export function isSchema(value: unknown): value is z.ZodType {
  return typeof value === 'object' && value !== null && '_zod' in value && 'safeParseAsync' in value;
}
