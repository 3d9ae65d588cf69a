import { type Client, clientOn, openSession, type Session } from '../../client/internal.ts';
import type { CommonFlags } from './options.ts';

export type ConnectionFlags = Omit<CommonFlags, 'json'>;

export function connectionOf({ address, namespace, taskQueue, profile }: CommonFlags): ConnectionFlags {
  return { address, namespace, taskQueue, profile };
}

/** Connects as the flags say, for as long as `use` takes. */
export async function withClient<T>(
  flags: CommonFlags,
  use: (client: Client, session: Session) => Promise<T>,
): Promise<T> {
  const session = await openSession(connectionOf(flags));
  try {
    return await use(clientOn(session), session);
  } finally {
    await session.close();
  }
}
