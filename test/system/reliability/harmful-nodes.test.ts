import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { useCluster } from '../../support/cluster.ts';
import { project } from '../cli/perdure.ts';

const cluster = useCluster();
const HARMFUL = fileURLToPath(new URL('../../fixtures/harmful-graphs.js', import.meta.url));

test.each([
  [
    'blocks',
    /did nothing for about \d+ s.*Running: (?=.*blocks\.work in bad-blocks)(?=.*healthy\.work in good-blocks)/,
  ],
  ['exits', /of run \\"bad-exits\\" ended the process with code 7\. Running: .*healthy\.work in good-exits/],
])(
  'a healthy run completes beside a node that %s, and the log names both',
  { timeout: 300_000 },
  async (harm, said) => {
    const { client, settings } = await cluster.queue();
    const { folder, start } = project({ address: cluster.server.address });
    const input = { flag: join(folder, 'flag') };
    await client.start(harm, input, { id: `bad-${harm}` });
    const outcome = (await client.start('healthy', input, { id: `good-${harm}` })).outcome();

    // As a supervisor does, this starts the worker again each time that it exits.
    let log = '';
    for (let over = false; !over; ) {
      const worker = start(`perdure worker ${HARMFUL} --task-queue ${settings.taskQueue}`);
      over = await Promise.race([outcome.then(() => true), worker.ended.then(({ code }) => code !== 7)]);
      log += worker.seen.stderr;
    }
    expect(log).toMatch(said);
    if (harm === 'blocks') expect(log).toContain('waits for its turn');
    expect((await outcome).value?.attempt).toBeGreaterThanOrEqual(3);
  },
);
