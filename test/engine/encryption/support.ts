import { randomBytes } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';

export const newKey = () => randomBytes(32).toString('base64');

export const KEY_MISSING = {
  code: 'ENCRYPTION_KEY_MISSING',
  message: expect.stringContaining('PERDURE_ENCRYPTION_KEY'),
};

export function filesIn(folder: string): string[] {
  const entries = readdirSync(folder, { recursive: true, withFileTypes: true });
  return entries.filter((entry) => entry.isFile()).map((entry) => join(entry.parentPath, entry.name));
}
