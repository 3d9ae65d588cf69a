import { setTimeout as sleep } from 'node:timers/promises';

/** A freeze outlasts the default heartbeat timeout of 10 s, and the retry that follows it. */
const FREEZE = [13_000, 16_000];

/**
 * Each kind of fault. Given the seed's choices, it gives a function that deals it and settles when it is over, and the
 * `parts` that no other fault may take meanwhile: a worker, by its index, and the way to the server.
 */
export const FAULTS = {
  kill(random) {
    const [index, down] = [random.between(0, 2), random.between(0, 2000)];
    async function deal(rig) {
      await rig.workers[index].kill();
      await sleep(down);
      await rig.replace(index);
    }
    // A worker that starts while the server is down ends with an error, as it should.
    return { parts: [index, 'server'], deal };
  },
  freeze(random) {
    const [index, milliseconds] = [random.between(0, 2), random.between(...FREEZE)];
    return { parts: [index], deal: (rig) => rig.workers[index].freeze(milliseconds) };
  },
  restart: () => ({ parts: ['server'], deal: (rig) => rig.server.restart() }),
  cut(random) {
    // All of the proxies, or one worker's and the client's.
    const links = random.between(0, 1) ? [0, 1, 2, 3] : [random.between(0, 2), 3];
    const [deaf, down] = [random.between(200, 1500), random.between(0, 3000)];
    async function deal(rig) {
      for (const link of links) rig.proxies[link].deafen();
      await sleep(deaf);
      for (const link of links) rig.proxies[link].cut();
      await sleep(down);
      for (const link of links) rig.proxies[link].restore();
    }
    return { parts: ['server'], deal };
  },
};
