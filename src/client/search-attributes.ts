import type { OpenConnection } from '../connection/open-connection.ts';
import { STATUS_ATTRIBUTE, TENANT_ATTRIBUTE } from '../workflows/protocol/labels.ts';

const KEYWORD = 2;
const answers = new WeakMap<OpenConnection, Promise<boolean>>();

/** Whether the namespace has Perdure's search attributes. Where we may not ask, as on Temporal Cloud, it counts as no. */
export function hasSearchAttributes(server: OpenConnection): Promise<boolean> {
  const answer =
    answers.get(server) ??
    server.connection.operatorService.listSearchAttributes({ namespace: server.namespace }).then(
      ({ customAttributes }) =>
        [STATUS_ATTRIBUTE, TENANT_ATTRIBUTE].every(({ name }) => customAttributes?.[name] === KEYWORD),
      () => false,
    );
  answers.set(server, answer);
  return answer;
}
