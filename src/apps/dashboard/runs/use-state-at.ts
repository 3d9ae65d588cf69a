import type { WireObject } from '../../../base/values/wire.ts';
import { at, withQuery } from '../api/request.ts';
import { type Resource, useResource } from '../api/use-resource.ts';

/** A run's state at a checkpoint, or with none, its latest as of `version`. */
export function useStateAt(
  runId: string | undefined,
  when: { checkpoint?: string; version?: unknown },
): Resource<WireObject> {
  const { checkpoint, version } = when;
  return useResource(runId && withQuery(at`runs/${runId}/state`, { checkpoint }), { version });
}
