import type { VNode } from 'preact';

const RING = 'M8 1.75a6.25 6.25 0 1 0 0 12.5a6.25 6.25 0 0 0 0-12.5';

const PATHS = {
  idle: RING,
  queued: `${RING}M8 4.75V8l2.25 1.5`,
  running: 'M8 1.75A6.25 6.25 0 1 1 1.75 8',
  waiting: 'M8 2a2.75 2.75 0 1 0 0 5.5A2.75 2.75 0 0 0 8 2M2.75 14c.5-2.6 2.5-4 5.25-4s4.75 1.4 5.25 4',
  suspended: `${RING}M8 5v3l2 1.5`,
  paused: `${RING}M6.5 5.75v4.5M9.5 5.75v4.5`,
  completed: `${RING}M5.4 8.2l1.8 1.8 3.4-3.8`,
  failed: 'M8 2l6.5 11.5h-13zM8 6.5v3M8 11.5v.01',
  cancelled: `${RING}M3.7 12.3l8.6-8.6`,
  chevron: 'M6 3.5L10.5 8 6 12.5',
  plus: 'M8 3v10M3 8h10',
  close: 'M4 4l8 8M12 4l-8 8',
  external: 'M6.5 3H3v10h10V9.5M9.5 2.5h4v4M13.5 2.5L7.5 8.5',
  send: 'M8 13V3M3.5 7.5L8 3l4.5 4.5',
  upload: 'M8 10V2.5M5 5.5l3-3 3 3M2.5 10v3.5h11V10',
  file: 'M3.5 1.75H9l3.5 3.5v9h-9zM9 1.75v3.5h3.5',
  tool: 'M5.5 4.5L2 8l3.5 3.5M10.5 4.5L14 8l-3.5 3.5',
  inbox: 'M2 9l2-6h8l2 6v4H2zM2 9h3.5l1 1.75h3L10.5 9H14',
  chat: 'M2.5 3h11v8H7.5L4.5 13.5V11h-2z',
  graph: 'M5.5 2h5v3.5h-5zM1.5 10.5h5V14h-5zM9.5 10.5h5V14h-5zM8 5.5V8M4 10.5V8h8v2.5',
};

export type IconName = keyof typeof PATHS;

/** Always beside words that say the same. `x` and `y` place it inside a drawing. */
export function Icon({ name, x, y }: { name: IconName; x?: number; y?: number }): VNode {
  return (
    <svg class={`icon icon-${name}`} x={x} y={y} width="16" height="16" viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
