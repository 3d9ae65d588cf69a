/**
 * Signals that have come and that no wait has taken yet. A run has an inbox for those sent to it, and each key has one in a
 * workflow of its own, its mailbox.
 */
import { bytesOf } from '../../base/values/size.ts';
import { isWireObject, type Wire } from '../../base/values/wire.ts';
import { LABEL, SIGNAL_NAME } from '../../graph/context/durable.ts';

/** The most that an inbox keeps, and how many of the latest ids it knows again. */
export const MOST_KEPT = 1000;
export const MOST_KEPT_BYTES: number = 1024 * 1024;
const RECENT_IDS = 2000;

export type Inbox = {
  /** Oldest first. */
  kept: KeptSignal[];
  /** The latest names, keys and ids, as {@link tagOf} gives them, oldest first. */
  seen: string[];
  /** How many signals have come. */
  count: number;
};

export const EMPTY_INBOX: Inbox = { kept: [], seen: [], count: 0 };

/** A signal as it was sent. */
export type SentSignal = {
  name: string;
  id?: string;
  key?: string;
  data?: Wire;
  /** Set if its sender was told that there was room. It is then kept even if others have filled that since. */
  admitted?: true;
};

export type KeptSignal = Omit<SentSignal, 'admitted'> & {
  /** Tells it from every other signal in a tree of runs, and orders those of one inbox. */
  ref: [inbox: string, serial: number];
  bytes: number;
  at: number;
};

/** What became of a signal that came. */
export type Arrival = { signal: KeptSignal; fate: 'kept' | 'repeated' | 'no room' };

/** A Temporal signal's second argument, which is optional. */
export type SignalOptions = Pick<SentSignal, 'id' | 'admitted'>;

/** Reads a Temporal signal, which any client may have sent. There is none for one of Perdure's own. */
export function sentSignal(name: string, [data, options]: readonly unknown[]): SentSignal | undefined {
  if (!SIGNAL_NAME[0](name)) return undefined;
  const { id, admitted } = isWireObject(options) ? options : ({} as SignalOptions);
  return {
    name,
    id: typeof id === 'number' || LABEL[0](id) ? String(id) : undefined,
    data: data === undefined ? undefined : JSON.parse(JSON.stringify(data)),
    admitted: admitted === true || undefined,
  };
}

/** @param owner The inbox's own name. */
export function receive(inbox: Inbox, owner: string, { admitted, ...sent }: SentSignal, at: number): [Inbox, Arrival] {
  const count = inbox.count + 1;
  const signal: KeptSignal = { ...sent, ref: [owner, count], bytes: bytesOf(sent.data), at };
  const tag = tagOf(signal);
  if (tag !== undefined && (inbox.seen.includes(tag) || inbox.kept.some((one) => tagOf(one) === tag))) {
    return [
      { ...inbox, count },
      { signal, fate: 'repeated' },
    ];
  }
  if (!admitted && isFull(inbox))
    return [
      { ...inbox, count },
      { signal, fate: 'no room' },
    ];
  const seen = tag === undefined ? inbox.seen : [...inbox.seen.slice(1 - RECENT_IDS), tag];
  return [
    { kept: [...inbox.kept, signal], seen, count },
    { signal, fate: 'kept' },
  ];
}

export function without(inbox: Inbox, signal: KeptSignal): Inbox {
  return { ...inbox, kept: inbox.kept.filter((one) => refOf(one) !== refOf(signal)) };
}

/** @param share The part of its room that counts as all of it. */
export function isFull({ kept }: Inbox = EMPTY_INBOX, share = 1): boolean {
  return kept.length >= MOST_KEPT * share || kept.reduce((sum, { bytes }) => sum + bytes, 0) >= MOST_KEPT_BYTES * share;
}

export function refOf({ ref }: KeptSignal): string {
  return ref.join('#');
}

/** A name has no space or `=` in it. One event may be sent to several keys under one id, and a run may wait on them all. */
function tagOf({ name, key, id }: KeptSignal): string | undefined {
  return id === undefined ? undefined : `${name}${key === undefined ? '' : `=${JSON.stringify(key)}`} ${id}`;
}
