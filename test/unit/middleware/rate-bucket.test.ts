import { expect, test } from 'vitest';
import { admit } from '../../../src/kits/middleware/rate-bucket.ts';

function simulate(rate) {
  let bucket = { promised: 0, started: 0 };
  return (now, reserved?) => {
    const admitted = admit(rate, bucket, now, reserved);
    bucket = admitted.bucket;
    return admitted.at;
  };
}

test('a bucket gives its burst at once, then evenly spaced slots, and saves up no more than the burst', () => {
  const ask = simulate({ interval: 100, burst: 3 });
  expect([0, 0, 0, 0, 0].map(() => ask(1000))).toEqual([1000, 1000, 1000, 1100, 1200]);
  expect([ask(1050, 1100), ask(1100, 1100), ask(1100), ask(1900, 1200)]).toEqual([1100, 1100, 1300, 1900]);
  expect([0, 0, 0, 0].map(() => ask(9000))).toEqual([9000, 9000, 9000, 9100]);
});

test('a fractional interval costs a burst nothing', () => {
  const [ask, now] = [simulate({ interval: 1000 / 7, burst: 500 }), 1.8e12];
  expect(Array.from({ length: 501 }, () => ask(now)).filter((at) => at === now)).toHaveLength(500);
});

test('tasks whose slots all passed in an outage do not start together', () => {
  const ask = simulate({ interval: 1000, burst: 1 });
  const [, ...slots] = Array.from({ length: 7 }, () => ask(0));
  expect(slots.map((slot) => ask(60_000, slot))).toEqual([60_000, 60_000, 60_000, 63_000, 64_000, 65_000]);
});
