//! Draws a history as lanes of lines, one lane for each ancestor that is yet to be listed.

/// Draws versions one after another, children before their parents.
pub struct Graph<Id> {
    /// The version that each lane leads to.
    lanes: Vec<Option<Id>>,
}

/// The drawing around one version.
#[derive(Debug)]
pub struct Rows {
    /// Where the lanes of its children join, if several lead to it.
    pub above: Option<String>,
    /// The row with its mark.
    pub node: String,
    /// Where the lane to its second parent leaves, if it has one.
    pub below: Option<String>,
}

impl<Id: Clone + PartialEq> Graph<Id> {
    pub fn new() -> Self {
        Self { lanes: Vec::new() }
    }

    /// `parents` are those that will be drawn later.
    pub fn add(&mut self, id: &Id, parents: &[Id]) -> Rows {
        let leads_here = |&lane: &usize| self.lanes[lane].as_ref() == Some(id);
        let mut joining: Vec<usize> = (0..self.lanes.len()).filter(leads_here).collect();
        let lane = if joining.is_empty() { self.open(0, id) } else { joining.remove(0) };
        let above = self.branches(lane, &joining, '┴', '╯');
        joining.iter().for_each(|&other| self.lanes[other] = None);

        let node = self.row(|at| if at == lane { ('*', ' ') } else { (self.line(at), ' ') });
        self.lanes[lane] = parents.first().cloned();
        let leaving: Vec<_> =
            parents.iter().skip(1).map(|parent| self.open(lane + 1, parent)).collect();
        Rows { above, node, below: self.branches(lane, &leaving, '┬', '╮') }
    }

    /// Takes the first free lane from `from` on.
    fn open(&mut self, from: usize, to: &Id) -> usize {
        let free = (from..self.lanes.len()).find(|&lane| self.lanes[lane].is_none());
        let lane = free.unwrap_or(self.lanes.len());
        self.lanes.resize(self.lanes.len().max(lane + 1), None);
        self.lanes[lane] = Some(to.clone());
        lane
    }

    /// A row that ties `lane` to `others`, which are to its right.
    fn branches(&self, lane: usize, others: &[usize], tee: char, corner: char) -> Option<String> {
        let &last = others.last()?;
        Some(self.row(|at| match at {
            _ if at == lane => ('├', '─'),
            _ if at == last => (corner, ' '),
            _ if others.contains(&at) => (tee, '─'),
            _ if at < lane || at > last => (self.line(at), ' '),
            _ => (if self.lanes[at].is_some() { '│' } else { '─' }, '─'),
        }))
    }

    fn line(&self, lane: usize) -> char {
        if self.lanes[lane].is_some() { '│' } else { ' ' }
    }

    fn row(&self, cell: impl Fn(usize) -> (char, char)) -> String {
        let cells = (0..self.lanes.len()).flat_map(|lane| <[char; 2]>::from(cell(lane)));
        cells.collect::<String>().trim_end().into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn forks_and_merges_are_drawn_as_lanes_that_part_and_join() {
        let history: [(char, &[char]); 6] = [
            ('f', &['e', 'd']),
            ('e', &['b', 'c']),
            ('d', &['a']),
            ('c', &['b']),
            ('b', &['a']),
            ('a', &[]),
        ];
        let (mut graph, mut lines) = (Graph::new(), Vec::new());
        for (id, parents) in history {
            let Rows { above, node, below } = graph.add(&id, parents);
            lines.extend(above.into_iter().chain([format!("{node} {id}")]).chain(below));
        }
        let expected =
            ["* f", "├─╮", "* │ e", "├─│─╮", "│ * │ d", "│ │ * c", "├─│─╯", "* │ b", "├─╯", "* a"];
        assert_eq!(lines, expected);
    }
}
