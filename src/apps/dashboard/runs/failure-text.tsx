import type { VNode } from 'preact';
import type { Failure } from '../api/shapes.ts';
import { LongText } from '../values/long-text.tsx';

/** An error's message, and below it the causes, which the server sends only to an admin. */
export function FailureText({ error: { message, causes = [] } }: { error: Failure }): VNode {
  return <LongText text={[message, ...causes].join('\nCaused by: ')} />;
}
