import { setImmediate as nextTurn } from 'node:timers/promises';
import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { collectGarbage } from '../../../src/kits/documents/reading/collect-garbage.ts';

test("garbage is freed on request, and a workflow's sandbox gains no `gc` by it", async () => {
  const dead = new WeakRef(new Uint8Array(1000));
  await nextTurn();
  collectGarbage();
  expect(dead.deref()).toBeUndefined();
  expect(runInNewContext('typeof gc')).toBe('undefined');
});
