/** A limit of one start each `interval` milliseconds, of which `burst` may come at once. */
export interface Rate {
  interval: number;
  burst: number;
}

/** The generic cell rate algorithm, twice: the times up to which the rate is spent, by promises and by real starts. */
export interface Bucket {
  promised: number;
  started: number;
}

/** Timers and queues make a task late for its slot. Late tasks may catch up by this much at once, and no more. */
const SLACK = 2000;

/**
 * When a task may start, and the bucket after that is settled. A task that comes back for the slot that it `reserved`
 * keeps it, unless so many are late together, as after an outage, that they would flood what the limit protects.
 */
export function admit(
  { interval, burst }: Rate,
  { promised, started }: Bucket,
  now: number,
  reserved: number | undefined,
): { at: number; bucket: Bucket } {
  const credit = (burst - 1) * interval;
  const afterStart = Math.max(started, now) + interval;
  if (reserved !== undefined) {
    if (reserved > now) return { at: reserved, bucket: { promised, started } };
    if (started - credit - SLACK <= now) return { at: now, bucket: { promised, started: afterStart } };
  }
  const spent = Math.max(promised, started, now);
  // Rounded down, because sums of a fractional interval drift, which would cost a burst its last start.
  const at = Math.max(now, Math.floor(spent - credit));
  return { at, bucket: { promised: spent + interval, started: at === now ? afterStart : started } };
}
