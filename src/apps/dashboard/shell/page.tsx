import type { ComponentChildren, VNode } from 'preact';
import { useEffect } from 'preact/hooks';

interface Props {
  title: string;
  /** Beside the title. */
  badge?: ComponentChildren;
  /** Under the title. */
  about?: ComponentChildren;
  actions?: ComponentChildren;
  narrow?: boolean;
  children?: ComponentChildren;
}

export function Page({ title, badge, about, actions, narrow, children }: Props): VNode {
  useEffect(() => {
    document.title = `${title} · Perdure`;
  }, [title]);
  return (
    <div class={narrow ? 'page narrow' : 'page'}>
      <div class="page-head">
        <div>
          <div class="title">
            <h1>{title}</h1>
            {badge}
          </div>
          {about && <div class="about">{about}</div>}
        </div>
        {actions && <div class="actions">{actions}</div>}
      </div>
      {children}
    </div>
  );
}
