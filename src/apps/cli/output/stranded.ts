import type { Stranded } from '../../../client/internal.ts';

/** Such as `thread ada of tenant acme`. */
export function nameOfStranded({ kind, id, tenantId }: Stranded): string {
  return tenantId === undefined ? `${kind} ${id}` : `${kind} ${id} of tenant ${tenantId}`;
}
