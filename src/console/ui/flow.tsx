import { ArrowRight, type LucideIcon } from 'lucide-react';
import { Fragment, type ReactNode } from 'react';
import { Card } from './layout.tsx';

interface Step {
  title: string;
  icon: LucideIcon;
  description?: string;
  content: ReactNode;
}

/** The steps that a request passes, as cards with arrows between them. */
export function Flow({ steps }: { steps: Step[] }) {
  return (
    <div className="flow">
      {steps.map(({ title, icon: Icon, description, content }, index) => (
        <Fragment key={title}>
          {index > 0 && <ArrowRight aria-hidden />}
          <Card
            title={
              <span className="row">
                <Icon aria-hidden /> {title}
              </span>
            }
            description={description}
          >
            {content}
          </Card>
        </Fragment>
      ))}
    </div>
  );
}
