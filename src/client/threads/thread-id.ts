/** A thread's name. Two tenants may each have one of the same graph and id. */
export interface ThreadName {
  graph: string;
  id: string;
  tenantId?: string;
}

export const THREAD_PREFIX = 'thread/';

/** Each part is percent-encoded, so none holds the `/` or the `:` that sets it apart, and no two names give one id. */
export function threadWorkflowId({ graph, id, tenantId }: ThreadName): string {
  const owner = tenantId === undefined ? '' : `${encodeURIComponent(tenantId)}:`;
  return `${THREAD_PREFIX}${encodeURIComponent(graph)}/${owner}${encodeURIComponent(id)}`;
}

export function parseThreadId(workflowId: string): ThreadName | undefined {
  const [graph, tenantId, id] = partsOf(/^thread\/([^/]+)\/(?:([^/:]+):)?([^/:]+)$/, workflowId);
  return graph && id ? { graph, id, ...(tenantId !== undefined && { tenantId }) } : undefined;
}

/** The thread that a run is a turn of, by its workflow id, and the id of the turn's message. */
export function parseTurnId(
  id: string,
): { thread: string; graph: string; tenantId?: string; message: string } | undefined {
  const thread = id.slice(0, id.lastIndexOf('/'));
  const name = parseThreadId(thread);
  const [message] = partsOf(/\/([^/]+)$/, id);
  return name && message ? { thread, graph: name.graph, tenantId: name.tenantId, message } : undefined;
}

function partsOf(pattern: RegExp, id: string): (string | undefined)[] {
  try {
    return (pattern.exec(id) ?? []).slice(1).map((part) => part && decodeURIComponent(part));
  } catch {
    return [];
  }
}
