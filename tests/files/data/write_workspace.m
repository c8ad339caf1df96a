% Writes workspace.txt, workspace.h5 and workspace.mat: one of each kind of Octave variable.
save_header_format_string ("# Created by Octave");
K = [1 2; 3 4];
C = sparse ([0 5i; 0 -0.25]);
M = 2 * eye (2);
note = "not a matrix";
stack = cat (3, K, [0 1; 2i 3], K');
cells = {K, 0, int32(K'), single([0.5 1; 2 3]), sparse(2, 2), K > 2};
mask = speye (2) > 0;
rig.stiffness = K; rig.mass = K'; rig.label = "rig";
steps = 1:5; nothing = []; list = struct ("a", {1, 2});
names = {"note", "K", "steps", "mask", "C", "nothing", "M", "list", "stack", "cells", "rig"};
save ("-text", "workspace.txt", names{:});
save ("-hdf5", "workspace.h5", names{:});
save ("-v7", "workspace.mat", names{:});
