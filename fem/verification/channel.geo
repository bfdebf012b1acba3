// Schaefer and Turek's channel, with a disc a little below its middle. In metres.
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 2.2, 0.41};
Disk(2) = {0.2, 0.2, 0, 0.05};
BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};

Physical Surface("fluid") = {3};
Physical Curve("inlet") = Curve In BoundingBox{-0.01, -0.01, -0.01, 0.01, 0.42, 0.01};
Physical Curve("outlet") = Curve In BoundingBox{2.19, -0.01, -0.01, 2.21, 0.42, 0.01};
Physical Curve("disc") = Curve In BoundingBox{0.14, 0.14, -0.01, 0.26, 0.26, 0.01};

// Cells grow with the distance from the disc.
Field[1] = MathEval;
Field[1].F = "Min(0.04, 0.06 * Sqrt((x - 0.2)^2 + (y - 0.2)^2))";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
