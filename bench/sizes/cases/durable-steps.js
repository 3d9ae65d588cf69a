import { growth } from '../growth.js';

export function stepGrowth(scaled) {
  return growth(scaled(1000), async (rig, steps) => ({
    run: await rig.client.start('stepper', { steps }),
    expected: { steps, total: (steps * (steps - 1)) / 2 },
  }));
}
