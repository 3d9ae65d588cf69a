import { join } from 'node:path';
import { afterAll, beforeAll, describe } from 'vitest';
import { hasPostgres, MISSING, startPostgres } from '../../bench/postgres.js';
import { temporaryFolder } from './temporary-folder.ts';

export { PASSWORD } from '../../bench/postgres.js';

/** A group of tests with a real PostgreSQL of its own on loopback. Without one it is skipped, but in CI it fails. */
export function describePostgres(name: string, body: (postgres: ReturnType<typeof usePostgres>) => void) {
  const skipped = !hasPostgres && process.env.CI !== 'true';
  if (skipped) process.stderr.write(`Skipping "${name}": ${MISSING}.\n`);
  describe.skipIf(skipped)(name, () => body(usePostgres()));
}

/** The same tests on each back end. `newStore` gives the location of an empty one. */
export function describeEachStore(body: (newStore: () => Promise<string>) => void) {
  describe('embedded', () => body(async () => join(temporaryFolder(), 'store.db')));
  describePostgres('PostgreSQL', (postgres) => body(postgres.newDatabase));
}

function usePostgres() {
  let postgres: Awaited<ReturnType<typeof startPostgres>>;
  beforeAll(async () => {
    postgres = await startPostgres({ durable: false });
  });
  afterAll(() => postgres?.remove());

  return {
    start: () => postgres.start(),
    stop: () => postgres.stop(),
    urlOf: (database: string): string => postgres.urlOf(database),
    newDatabase: (): Promise<string> => postgres.newDatabase(),
  };
}
