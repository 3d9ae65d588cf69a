import type { Store } from '../graph/store.ts';
import { Backend } from '../storage/store/backend.ts';
import { EmbeddedDatabase } from '../storage/store/embedded.ts';
import { TenantStore } from '../storage/store/tenant-store.ts';

/** A new, empty store in memory, for `runNode` and a tool's `call`. It is the worker's own code, and needs no closing. */
export function testStore(): Store {
  return new TenantStore(new Backend('default', () => EmbeddedDatabase.open(':memory:')), undefined);
}
