import { expect, test } from 'vitest';
import { isExhausted, retryDelay } from '../../../src/core/protocol/notice.ts';

const HOUR = 3_600_000;

test('a notice is given up after a day, but not after one try that came late', () => {
  expect(isExhausted(500, 23 * HOUR)).toBe(false);
  expect(isExhausted(24, 25 * HOUR)).toBe(true);
  expect(isExhausted(1, 72 * HOUR)).toBe(false);
});

test('retryAfter is held between a second and a day', () => {
  expect([undefined, 1, 30_000, 99 * HOUR].map(retryDelay)).toEqual([undefined, 1000, 30_000, 24 * HOUR]);
});
